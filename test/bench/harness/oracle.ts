import { times, type Random } from './random.ts';
import { systemOf, type ReferenceDirectory } from './reference-directory.ts';

/** The right answers, from the generator's numbers alone. It shares no code with the gateway. */
export class Oracle {
  readonly #directory: ReferenceDirectory;
  readonly #ofUser = new Map<number, number[]>();
  readonly #ofGroup: number[][];
  readonly #inherited: number[][] = [];

  constructor(directory: ReferenceDirectory) {
    this.#directory = directory;
    this.#ofGroup = times(directory.groups, () => []);
    for (const [role, { groups, users }] of directory.grantees.entries()) {
      for (const group of groups) this.#ofGroup[group]!.push(role);
      for (const user of users) this.#ofUser.set(user, [...(this.#ofUser.get(user) ?? []), role]);
    }
    // A parent has a lower number than its children.
    for (const [group, parent] of directory.parentOf.entries()) {
      const fromAbove = parent === undefined ? [] : this.#inherited[parent]!;
      this.#inherited.push([...this.#ofGroup[group]!, ...fromAbove]);
    }
  }

  /** In order, each once. */
  rolesOf(user: number, system?: number) {
    const roles = this.#collect(user, this.#inherited);
    return system === undefined ? roles : roles.filter((role) => systemOf(role) === system);
  }

  /** What an algorithm finds that does not follow nested groups. */
  unnestedRolesOf(user: number) {
    return this.#collect(user, this.#ofGroup);
  }

  /** How many roles the user has only through their membership in this group. */
  countOnlyThrough(user: number, group: number) {
    const others = this.#directory.groupsOf[user]!.filter((other) => other !== group);
    return this.rolesOf(user).length - this.#collect(user, this.#inherited, others).length;
  }

  /** How many direct grants give a role that the user also has through a group. */
  countRedundantGrants() {
    const isInherited = (user: number, role: number) =>
      this.#directory.groupsOf[user]!.some((group) => this.#inherited[group]!.includes(role));
    return this.#directory.grantees.flatMap(({ users }, role) =>
      users.filter((user) => isInherited(user, role)),
    ).length;
  }

  /** A random user with one of their roles. */
  holding(random: Random) {
    return this.#draw(random, (held) => held[random(held.length)]);
  }

  /** A random user with a role that they do not hold. */
  lacking(random: Random) {
    return this.#draw(random, (held) => {
      const role = random(this.#directory.roles);
      return held.includes(role) ? undefined : role;
    });
  }

  /** As `lacking`, for that many different users, or for fewer in a tiny directory. */
  severalLacking(random: Random, count: number) {
    const drawn = times(2 * count, () => this.lacking(random));
    return [...new Map(drawn.map((grant) => [grant.user, grant])).values()].slice(0, count);
  }

  #draw(random: Random, choose: (held: number[]) => number | undefined) {
    for (let tries = 0; tries < 10_000; tries++) {
      const user = random(this.#directory.users);
      const role = choose(this.rolesOf(user));
      if (role !== undefined) return { user, role };
    }
    throw new Error('The directory is too small for this benchmark. Raise --scale.');
  }

  #collect(user: number, byGroup: number[][], groups = this.#directory.groupsOf[user]!) {
    const roles = new Set(this.#ofUser.get(user));
    for (const group of groups) {
      for (const role of byGroup[group]!) roles.add(role);
    }
    return [...roles].sort((a, b) => a - b);
  }
}
