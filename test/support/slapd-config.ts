import type { SlapdInstall } from './slapd-install.ts';
import type { SlapdOptions } from './slapd.ts';

export const PASSWORD = 'gateway-secret';
export const bindDnUnder = (suffix: string) => `cn=gateway,${suffix}`;

/** The settings that sites usually give to each overlay. */
const OVERLAY_SETTINGS = {
  refint: ['refint_attributes member uniqueMember manager owner'],
  memberof: ['memberof-refint true'],
  dynlist: ['dynlist-attrset groupOfURLs memberURL member'],
  /** Since OpenLDAP 2.5, the recommended replacement for the memberof overlay. */
  'dynlist for memberOf': ['dynlist-attrset groupOfURLs memberURL member+memberOf@groupOfNames*'],
  ppolicy: ['ppolicy_default "cn=default,SUFFIX"'],
  syncprov: [],
};

export type Overlay = keyof typeof OVERLAY_SETTINGS;

const moduleOf = (overlay: Overlay) => overlay.split(' ')[0]!;

interface SlapdSetup extends SlapdOptions {
  folder: string;
  suffix: string;
  install: SlapdInstall;
  tlsFiles?: { certificate: string; key: string };
}

export function slapdConfig(setup: SlapdSetup) {
  const {
    folder,
    suffix,
    install,
    tlsFiles,
    consumerOf,
    sync = true,
    delegationSchema: delegationSchema = true,
  } = setup;
  const schemas = ['core', 'cosine', 'inetorgperson', 'nis', 'dyngroup'];
  const bindDn = bindDnUnder(suffix);
  const overlays = [...new Set<Overlay>([...(setup.overlays ?? []), 'syncprov'])];
  const modules = new Set(['back_mdb', 'ppolicy', ...overlays.map(moduleOf)]);
  return [
    ...schemas.map((name) => `include "${install.schemas}/${name}.schema"`),
    delegationSchema && `include "${folder}/authz-graph.schema"`,
    `pidfile "${folder}/slapd.pid"`,
    'loglevel 0',
    'tool-threads 2',
    install.modules && `modulepath "${install.modules}"`,
    ...[...modules].map((name) => `moduleload ${name}`),
    tlsFiles && `TLSCertificateFile "${tlsFiles.certificate}"`,
    tlsFiles && `TLSCertificateKeyFile "${tlsFiles.key}"`,
    `sizelimit ${setup.sizeLimit ?? 'unlimited'}`,
    setup.globalConfig,

    'database mdb',
    `suffix "${suffix}"`,
    `rootdn "cn=root,${suffix}"`,
    `directory "${folder}/data"`,
    `maxsize ${32 * 2 ** 30}`,
    'dbnosync',
    'index objectClass,entryUUID,entryCSN,uid,cn,ou,member,uniqueMember,memberUid eq',
    delegationSchema && 'index twakeLocalAdminLink,twakeDepartmentLink eq',
    setup.databaseConfig,
    `access to * by dn.exact="${bindDn}" ${setup.access ?? 'write'} by anonymous auth`,
    consumerOf &&
      `syncrepl rid=1 provider=${consumerOf.url} type=refreshAndPersist retry="1 +"` +
        ` searchbase="${suffix}" bindmethod=simple binddn="${bindDn}" credentials=${PASSWORD}`,
    consumerOf && `updateref ${consumerOf.url}`,
    ...overlays
      .filter((overlay) => sync || overlay !== 'syncprov')
      .flatMap((overlay) => [
        `overlay ${moduleOf(overlay)}`,
        ...OVERLAY_SETTINGS[overlay].map((line) => line.replace('SUFFIX', suffix)),
        overlay === 'syncprov' && setup.sessionLog && `syncprov-sessionlog ${setup.sessionLog}`,
      ]),
    '',
  ]
    .filter((line) => typeof line === 'string')
    .join('\n');
}

/**
 * Yields the given entries, the entry of the suffix if it is missing, and the gateway's account.
 */
export async function* withSuffixAndAccount(
  suffix: string,
  ldif: AsyncIterable<string> | string[],
) {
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
