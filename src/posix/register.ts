/** That a number and a name are somebody's. A later claim of the same owner frees neither. */
export interface Claim {
  /** The key that is hashed, after the provider's name and a slash where there is a provider. */
  readonly owner: string;
  readonly number: number;
  /** Absent where a number is only kept from being handed out. */
  readonly name?: string;
  /** The name that was asked for, where the owner got another. */
  readonly wanted?: string;
  /** The number is the directory's, which may give it to others too. */
  readonly stated?: true;
}

/** The claims on one space of numbers and names. Each look-up gives the latest. */
export class Register {
  readonly #below: Register | undefined;
  readonly #byOwner = new Map<string, Claim>();
  readonly #byNumber = new Map<number, Claim>();
  readonly #byName = new Map<string, Claim>();
  /** Only of the owners that have been renamed. */
  readonly #firstNames = new Map<string, string>();

  /** With a register `below`, this one is a draft: it reads through, and changes only itself. */
  constructor(below?: Register) {
    this.#below = below;
  }

  /** The latest claim of each owner, leaving out those below. */
  get claims(): Claim[] {
    return [...this.#byOwner.values()];
  }

  ofOwner(owner: string): Claim | undefined {
    return this.#byOwner.get(owner) ?? this.#below?.ofOwner(owner);
  }

  onNumber(number: number): Claim | undefined {
    return this.#byNumber.get(number) ?? this.#below?.onNumber(number);
  }

  onName(name: string): Claim | undefined {
    return this.#byName.get(name.toLowerCase()) ?? this.#below?.onName(name);
  }

  firstNameOf(owner: string): string | undefined {
    return this.#firstNames.get(owner) ?? this.#byOwner.get(owner)?.name;
  }

  add(claim: Claim): void {
    const { owner, number, name } = claim;
    const firstName = this.firstNameOf(owner);
    if (firstName !== undefined && firstName !== name) this.#firstNames.set(owner, firstName);
    this.#byOwner.set(owner, claim);
    this.#byNumber.set(number, claim);
    if (name !== undefined) this.#byName.set(name.toLowerCase(), claim);
  }
}
