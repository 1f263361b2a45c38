import { Dn } from '../../ldap-syntax/dn.ts';
import { ANY_ENTRY, equal, or } from '../../ldap-syntax/filter.ts';
import type { WriteOperation } from '../directory.ts';
import { entryId, ID_ATTRIBUTES, valuesOf, type Entry } from '../entry.ts';
import { ENUMERATED, OCTETS } from './ber-cursor.ts';
import { readControl, type LdapReply } from './reply.ts';
import { CriticalControl, LDAP_OID, searchRequest, type OutgoingRequest } from './requests.ts';

// Encodes and decodes the messages of persistent search (draft-ietf-ldapext-psearch).

const [ADD, DELETE, MODIFY, RENAME] = [1, 2, 4, 8];

/** The classes of the entries that define roles, classes of service, or ApacheDS's access rules. */
const DEFINITION_CLASSES = /^(ldapSubEntry|subentry|cosTemplate|cosSuperDefinition)$/i;

/** Says that an entry was written. It does not say what the entry now contains. */
export interface ChangeNotice {
  readonly dn: Dn;
  /** Set for a rename or a move. */
  readonly previousDn?: Dn;
  /** The ids that the entry has or had, if they are known. */
  readonly ids?: readonly string[];
  readonly isModified?: boolean;
  /** Whether the server computes the values or the visibility of other entries from this entry. */
  readonly isDefinition?: boolean;
}

/**
 * Asks for a notice of every later write below `base`. The filter matches all entries, because a
 * server sends nothing for an entry that stops matching.
 */
export function persistentSearchRequest(base: Dn): OutgoingRequest {
  const control = new CriticalControl(LDAP_OID.persistentSearch, (writer) => {
    writer.startSequence();
    writer.writeInt(ADD | DELETE | MODIFY | RENAME);
    // These two flags are changesOnly and returnECs.
    writer.writeBoolean(true);
    writer.writeBoolean(true);
    writer.endSequence();
  });
  const filter = or([ANY_ENTRY, equal('objectClass', 'ldapSubEntry')]);
  const attributes = ['objectClass', ...ID_ATTRIBUTES];
  return searchRequest({ base, scope: 'sub', filter, attributes }, control);
}

export function readNotice(reply: LdapReply, entry: Entry): ChangeNotice {
  const control = readControl(reply, LDAP_OID.entryChange);
  const type = control?.integer(ENUMERATED);
  const previousDn =
    type === RENAME && control?.tag === OCTETS ? Dn.tryParse(control.text()) : undefined;
  const id = entryId(entry);
  return {
    dn: entry.dn,
    previousDn,
    // If the server hides permanent ids, the DN is the id.
    ids: previousDn && id === entry.dn.key ? [id, previousDn.key] : [id],
    isModified: type === MODIFY,
    isDefinition: valuesOf(entry, 'objectClass').some((name) => DEFINITION_CLASSES.test(name)),
  };
}

export function noticeOfWrite(operation: WriteOperation): ChangeNotice {
  if (operation.type === 'rename') return { dn: operation.to, previousDn: operation.dn };
  return { dn: operation.type === 'add' ? operation.entry.dn : operation.dn };
}
