import type { SubjectType } from '../model/origin.ts';

/** A read-only source of users, groups and roles other than the directory. */
export interface Provider {
  /** The name is unique among providers, ignoring case, and needs no escaping in a DN. */
  readonly name: string;

  /**
   * Reads all of the provider's current data. It throws a ProviderError rather than return partial
   * data, so anything that is missing from a listing has been deleted. If `signal` aborts, it stops
   * and throws the signal's reason.
   */
  list(signal: AbortSignal): Promise<Listing>;

  /**
   * Fetches the ids of the groups that contain the user at any depth, without duplicates and in any
   * order. It does not check that the user is active. For an unknown user, it throws with the
   * reason `not-found`. Passing the `subjectType` from a token can save a request.
   */
  fetchGroupIds(userId: string, signal: AbortSignal, subjectType?: SubjectType): Promise<string[]>;
}

/**
 * The result of one complete read of a provider. Every member and holder is the id of a user or
 * group in the same listing. No two users, and no two groups, have ids that differ only in case, so
 * an id can be used in a DN.
 */
export interface Listing {
  readonly users: readonly ProviderUser[];
  readonly groups: readonly ProviderGroup[];
  /** Contains only the roles whose scope, such as `client:shop`, is in the `systems` setting. */
  readonly roles: readonly ProviderRole[];
  readonly sourceAttributes: SourceAttributes;
  /**
   * Whole sentences that tell the operator what this listing may lack, and what to do about it.
   * Each is logged when it first appears, and `doctor` shows it. Keep the text the same from one
   * listing to the next, or it is logged again.
   */
  readonly warnings?: readonly string[];
}

export interface ProviderUser {
  /**
   * The id is the subject of the user's tokens, and survives a rename. It can contain characters
   * that must be escaped in a DN.
   */
  readonly id: string;
  readonly username: string;
  readonly displayName: string | undefined;
  readonly email: string | undefined;
  /** A listing includes an inactive user's memberships and roles, but those must give no access. */
  readonly active: boolean;
  /** True if the user is inactive only because the user's organization is deactivated. */
  readonly onlyOrganizationInactive?: boolean | undefined;
  readonly subjectType: SubjectType;
  /** The user's relation to the organization, if known, in lower case, such as `guest`. */
  readonly relation: string | undefined;
  /**
   * The distinct values of the link attribute. The link is ambiguous if there are several values,
   * or if another user has the same value.
   */
  readonly linkValues: readonly string[];
  /**
   * The id of the external store, such as an LDAP server, from which the provider gets this user.
   * Such a store can fail while the provider still answers.
   */
  readonly userStore?: string | undefined;
}

export interface ProviderGroup {
  readonly id: string;
  /** The display name, which is not unique. */
  readonly name: string;
  /** The group's value in a token's group claim. Undefined if another group has the same value. */
  readonly claimValue: string | undefined;
  /** `users` and `groups` contain the ids of the direct members. Groups may form cycles. */
  readonly users: readonly string[];
  readonly groups: readonly string[];
}

/** Two scopes may map to one system, so a listing can contain two roles with the same name. */
export interface ProviderRole {
  readonly system: string;
  readonly name: string;
  /**
   * Where the provider defines the role. This is a key of the `systems` setting: `realm`,
   * `client:shop`, `app:…`, `project:…`, `roles`.
   */
  readonly scope: string;
  /**
   * The users and groups that are granted the role, each once. A grant of a composite role, which
   * contains other roles, counts for each of those roles.
   */
  readonly holders: readonly RoleHolder[];
  /** If true, the role's application is disabled. The role exists, but its holders do not get it. */
  readonly inactive?: boolean;
  /** If true, a grant to a group reaches only the persons who are its direct members. */
  readonly directMembersOnly: boolean;
  /** The attribute or resource that names the holders. */
  readonly origin: string;
}

export interface RoleHolder {
  readonly kind: 'user' | 'group';
  readonly id: string;
  /** The name of the composite role that was granted, if this role is held only as a part of it. */
  readonly composite?: string;
}

/** The names of the provider's attributes or resources from which each kind of data was read. */
export interface SourceAttributes {
  readonly active: string;
  readonly membership: string;
  readonly nesting: string;
  /** This is undefined if the settings define no link. */
  readonly link: string | undefined;
}
