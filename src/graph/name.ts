const PLAIN = /^[!-~]+(?: [!-~]+)*$/;

/**
 * The form in which two names are equal when LDAP's caseIgnoreMatch says so: without case, Unicode
 * composition, or outer and repeated spaces. It is for keys only; a server gets its own spelling.
 */
export function foldName(name: string): string {
  if (PLAIN.test(name)) return name.toLowerCase();
  // One character at a time, as servers do: a final sigma stays apart, and İ becomes a plain i.
  const lower = name.replace(/\p{Lu}|\p{Lt}/gu, (c) => (c === 'İ' ? 'i' : c.toLowerCase()));
  return lower.normalize('NFKC').replace(/ +/g, ' ').replace(/^ | $/g, '');
}

const ATTRIBUTE_ALIASES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    cn: ['commonname', '2.5.4.3'],
    sn: ['surname', '2.5.4.4'],
    c: ['countryname', '2.5.4.6'],
    l: ['localityname', '2.5.4.7'],
    st: ['stateorprovincename', '2.5.4.8'],
    o: ['organizationname', '2.5.4.10'],
    ou: ['organizationalunitname', '2.5.4.11'],
    uid: ['userid', '0.9.2342.19200300.100.1.1'],
    mail: ['rfc822mailbox', '0.9.2342.19200300.100.1.3'],
    dc: ['domaincomponent', '0.9.2342.19200300.100.1.25'],
  }).flatMap(([name, aliases]) => aliases.map((alias) => [alias, name] as const)),
);

/** The one spelling of an attribute's name: `CN`, `commonName` and `2.5.4.3` all give `cn`. */
export function attributeKey(name: string): string {
  const lower = name.toLowerCase();
  return ATTRIBUTE_ALIASES.get(lower) ?? lower;
}
