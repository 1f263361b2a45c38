import { isDeepStrictEqual } from 'node:util';
import { isHostName } from './names.ts';
import { freeNumber } from './numbers.ts';
import type { PosixOptions } from './options.ts';
import type { Claim, Register } from './register.ts';
import type { Request } from './requests.ts';

export interface Award {
  readonly claim: Claim;
  /** How many numbers it could not have because they were taken. */
  readonly collisions: number;
}

type Numbered = Pick<Claim, 'number' | 'stated'> & Pick<Award, 'collisions'>;

/** Decides the requests that are waiting at one time. It does no I/O. */
export class Round {
  readonly #options: Pick<PosixOptions, 'salts' | 'floor'>;
  readonly #isPresent: (owner: string) => boolean;
  readonly #stated = { user: new Set<number>(), group: new Set<number>() };
  readonly #wanted = { user: new Set<string>(), group: new Set<string>() };

  /** `isPresent` tells whether a directory entry that once made a claim is still there. */
  constructor(
    options: Pick<PosixOptions, 'salts' | 'floor'>,
    isPresent: (owner: string) => boolean,
  ) {
    this.#options = options;
    this.#isPresent = isPresent;
  }

  /** Keeps what a request asks for from going by chance to one that is decided before it. */
  expect({ space, stated, wanted }: Request): void {
    if (stated !== undefined) this.#stated[space].add(stated);
    if (wanted && /_\d+$/.test(wanted)) this.#wanted[space].add(wanted.toLowerCase());
  }

  /** The claim that serves a request. Unless the register holds it already, it is added. */
  award(request: Request, register: Register): Award {
    const { owner, wanted } = request;
    const taken = wanted === undefined && request.stated && register.onNumber(request.stated);
    if (taken) return { claim: taken, collisions: 0 };

    const held = register.ofOwner(owner);
    const { number, stated, collisions } = this.#number(request, held, register);
    const name = wanted === undefined ? undefined : this.#name(request, number, held, register);
    const claim: Claim = {
      owner,
      number,
      ...(name !== undefined && { name }),
      ...(name !== wanted && { wanted }),
      ...(stated && { stated }),
    };
    if (!held || !isDeepStrictEqual(claim, held)) register.add(claim);
    return { claim, collisions };
  }

  #number(request: Request, held: Claim | undefined, register: Register): Numbered {
    const { space, key, owner, stated } = request;
    if (stated !== undefined) {
      const holder = held?.number === stated ? held : register.onNumber(stated);
      if (!holder || holder.stated) return { number: stated, stated: true, collisions: 0 };
      if (holder.owner === owner) return { number: stated, collisions: 0 };
      // It was handed out to another, whose files it owns: not even the directory can have it.
    }
    const refusals = Number(stated !== undefined);
    // A number that the directory stops stating is kept, unless it has moved to another entry.
    if (held && (!held.stated || register.onNumber(held.number)?.owner === owner)) {
      return { number: held.number, collisions: refusals };
    }
    const { number, collisions } = freeNumber(key, {
      salt: this.#options.salts[space],
      floor: this.#options.floor,
      isTaken: (other) => this.#stated[space].has(other) || register.onNumber(other) !== undefined,
    });
    return { number, collisions: collisions + refusals };
  }

  #name(request: Request, number: number, held: Claim | undefined, register: Register): string {
    const { space, owner, wanted, stated } = request;
    if (held?.name && (held.wanted ?? held.name) === wanted) {
      if (register.onName(held.name)?.owner === owner) return held.name;
    }
    // A directory that is loaded afresh has new ids for the same accounts, known by their numbers.
    const isOwn = (holder: Claim): boolean =>
      holder.owner === owner ||
      (holder.stated === true && holder.number === stated && !this.#isPresent(holder.owner));
    const stem = wanted || `${space}${number}`;
    for (let suffix = 0; ; suffix++) {
      const name = suffix === 0 ? stem : `${stem}_${suffix}`;
      const holder = register.onName(name);
      const isSpokenFor =
        suffix === 0
          ? isHostName(space, name) && number !== stated
          : this.#wanted[space].has(name.toLowerCase());
      if (holder ? isOwn(holder) : !isSpokenFor) return name;
    }
  }
}
