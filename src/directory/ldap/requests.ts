import * as ldap from 'ldapts';
import { binaryCodec } from '../binary-values.ts';
import type { Search, WriteOperation } from '../directory.ts';
import { OCTETS } from './ber-cursor.ts';
import { toLdapFilter } from './ldap-filter.ts';

export const LDAP_OID = {
  paging: '1.2.840.113556.1.4.319',
  assertion: '1.3.6.1.1.12',
  sync: '1.3.6.1.4.1.4203.1.9.1.1',
  syncState: '1.3.6.1.4.1.4203.1.9.1.2',
  syncDone: '1.3.6.1.4.1.4203.1.9.1.3',
  manageDsaIt: '2.16.840.1.113730.3.4.2',
  persistentSearch: '2.16.840.1.113730.3.4.3',
  entryChange: '2.16.840.1.113730.3.4.7',
  virtualAttributesOnly: '2.16.840.1.113730.3.4.19',
  dirSync: '1.2.840.113556.1.4.841',
  showDeleted: '1.2.840.113556.1.4.417',
  linkTtl: '1.2.840.113556.1.4.2309',
  activeDirectory: '1.2.840.113556.1.4.800',
} as const;

/** A request message of ldapts. The connection that sends it sets `messageId`. */
export interface OutgoingRequest {
  messageId: number;
  write(): Buffer;
}

/**
 * A control (an extension of a request) that the server must not ignore. The server either applies
 * the control or fails the request.
 */
export class CriticalControl extends ldap.Control {
  readonly #value = new ldap.BerWriter();

  constructor(oid: string, writeValue: (writer: ldap.BerWriter) => void) {
    super(oid, { critical: true });
    writeValue(this.#value);
  }

  protected override writeControl(writer: ldap.BerWriter): void {
    writer.writeBuffer(this.#value.buffer, OCTETS);
  }
}

export function searchRequest(search: Search, ...controls: ldap.Control[]): OutgoingRequest {
  return new ldap.SearchRequest({
    messageId: 0,
    baseDN: search.base.text,
    scope: search.scope,
    filter: toLdapFilter(search.filter),
    // An empty list would request every attribute, and `1.1` requests none.
    attributes: search.attributes.length > 0 ? [...search.attributes] : ['1.1'],
    // By default, ldapts asks the server to stop a search after ten seconds.
    timeLimit: 0,
    controls: controls.length > 0 ? controls : undefined,
  });
}

export function writeRequest(operation: WriteOperation): OutgoingRequest {
  if (operation.type === 'add') {
    const { dn, attributes } = operation.entry;
    const list = [...attributes].map(([name, values]) => toAttribute(name, values));
    return new ldap.AddRequest({ messageId: 0, dn: dn.text, attributes: list });
  }
  const common = { messageId: 0, dn: operation.dn.text };
  if (operation.type === 'rename') {
    const { dn, to } = operation;
    const newSuperior = to.parent.equals(dn.parent) ? undefined : to.parent.text;
    return new ldap.ModifyDNRequest({ ...common, newRdn: to.rdnText, newSuperior });
  }
  const { onlyIf } = operation;
  const controls = onlyIf && [
    new CriticalControl(LDAP_OID.assertion, (writer) => toLdapFilter(onlyIf).write(writer)),
  ];
  if (operation.type === 'delete') return new ldap.DeleteRequest({ ...common, controls });
  const changes = operation.changes.map(
    ({ type, attribute, values }) =>
      new ldap.Change({ operation: type, modification: toAttribute(attribute, values) }),
  );
  return new ldap.ModifyRequest({ ...common, controls, changes });
}

function toAttribute(type: string, texts: readonly string[]): ldap.Attribute {
  const binary = binaryCodec(type);
  const values = texts.map((text) => binary?.toBytes(text) ?? Buffer.from(text));
  return new ldap.Attribute({ type, values });
}
