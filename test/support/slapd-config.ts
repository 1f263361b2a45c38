import type { SlapdInstall } from './slapd-install.ts';
import type { SlapdOptions } from './slapd.ts';

export const PASSWORD = 'gateway-secret';
export const bindDnUnder = (suffix: string) => `cn=gateway,${suffix}`;

interface Site extends SlapdOptions {
  folder: string;
  suffix: string;
  install: SlapdInstall;
  tlsFiles?: { certificate: string; key: string };
}

export function slapdConfig(site: Site) {
  const { folder, suffix, install, tlsFiles, consumerOf, sync = true, linkSchema = true } = site;
  const schemas = ['core', 'cosine', 'inetorgperson', 'nis', 'dyngroup'];
  const bindDn = bindDnUnder(suffix);
  return [
    ...schemas.map((name) => `include "${install.schemas}/${name}.schema"`),
    linkSchema && `include "${folder}/authz-graph.schema"`,
    `pidfile "${folder}/slapd.pid"`,
    'loglevel 0',
    'tool-threads 2',
    install.modules && `modulepath "${install.modules}"`,
    ...['back_mdb', 'syncprov', 'ppolicy'].map((name) => `moduleload ${name}`),
    tlsFiles && `TLSCertificateFile "${tlsFiles.certificate}"`,
    tlsFiles && `TLSCertificateKeyFile "${tlsFiles.key}"`,
    `sizelimit ${site.sizeLimit ?? 'unlimited'}`,
    site.globalConfig,

    'database mdb',
    `suffix "${suffix}"`,
    `rootdn "cn=root,${suffix}"`,
    `directory "${folder}/data"`,
    `maxsize ${32 * 2 ** 30}`,
    'dbnosync',
    'index objectClass,entryUUID,entryCSN,uid,cn,ou,member,uniqueMember,memberUid eq',
    linkSchema && 'index twakeLocalAdminLink,twakeDepartmentLink eq',
    site.databaseConfig,
    `access to * by dn.exact="${bindDn}" ${site.access ?? 'write'} by anonymous auth`,
    consumerOf &&
      `syncrepl rid=1 provider=${consumerOf.url} type=refreshAndPersist retry="1 +"` +
        ` searchbase="${suffix}" bindmethod=simple binddn="${bindDn}" credentials=${PASSWORD}`,
    consumerOf && `updateref ${consumerOf.url}`,
    sync && 'overlay syncprov',
    sync && site.sessionLog && `syncprov-sessionlog ${site.sessionLog}`,
    '',
  ]
    .filter((line) => typeof line === 'string')
    .join('\n');
}

/** The given entries, with the suffix's entry where they lack it, and the gateway's account. */
export async function* withOwnEntries(suffix: string, ldif: AsyncIterable<string> | string[]) {
  let isFirst = true;
  for await (const chunk of ldif) {
    if (isFirst && !chunk.toLowerCase().split(/\r?\n/).includes(`dn: ${suffix.toLowerCase()}`)) {
      const [type, value] = suffix.split(/[=,]/);
      const objectClass = { dc: 'domain', o: 'organization' }[type!] ?? 'organizationalUnit';
      yield `dn: ${suffix}\nobjectClass: ${objectClass}\n${type}: ${value}\n\n`;
    }
    yield isFirst ? chunk.replace(/^version: 1\r?\n/m, '') : chunk;
    isFirst = false;
  }
  yield `

dn: ${bindDnUnder(suffix)}
objectClass: applicationProcess
objectClass: simpleSecurityObject
cn: gateway
userPassword: ${PASSWORD}
`;
}
