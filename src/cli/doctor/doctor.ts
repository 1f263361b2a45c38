import { pino } from 'pino';
import { GatewayError, SettingError } from '../../common/errors.ts';
import type { LdapSettings } from '../../config/ldap-settings.ts';
import type { Settings } from '../../config/settings.ts';
import { describeForOperator, isDirectoryError } from '../../directory/directory-error.ts';
import type { Directory } from '../../directory/directory.ts';
import { discoverLayout } from '../../directory/discovery/discover-layout.ts';
import { proposeRoles } from '../../directory/discovery/role-proposal.ts';
import { GraphDirectory } from '../../directory/graph-directory.ts';
import { LdapDirectory } from '../../directory/ldap/ldap-directory.ts';
import type { StoreReader } from '../../store/store-reader.ts';
import {
  applyLdifOption,
  listConfiguredSettings,
  readCheckedSettings,
  type CommandOptions,
  type SettingWithOrigin,
} from '../command-settings.ts';
import { DirectorySession, openDirectory } from '../directory-session.ts';
import { formatJson, printLines, printToStderr } from '../terminal.ts';
import {
  checkResultAsJson,
  formatCheckResult,
  formatSummary,
  type CheckResult,
} from './check-result.ts';
import { assertFileDoesNotExist } from './config-file.ts';
import { checkServer } from './connection-checks.ts';
import { checkExportAttributes, checkFindings, describeContents } from './content-checks.ts';
import {
  listUnsetLayoutSettings,
  reportConfiguredSettings,
  reportLayoutSettings,
} from './effective-settings.ts';
import { checkIndexes } from './index-check.ts';
import { checkBase, checkContexts } from './layout-checks.ts';
import { removeLimitsFix } from './openldap-fixes.ts';
import { checkOverlays } from './overlay-check.ts';
import { checkProviders, ProviderLog } from './provider-checks.ts';
import { checkRoles } from './role-check.ts';
import { checkChangeFeed, checkDelegationSchema, checkWriteRights } from './server-checks.ts';
import {
  findRequiredSettings,
  readSettingsWithFixes,
  writeConfig,
  type ConfigProposal,
} from './write-config.ts';

/** Yields each result when its check ends, so that `doctor` can print it immediately. */
type CheckStream<Result = void> = AsyncGenerator<CheckResult, Result>;

/** The results of the checks already contain everything that the log would show. */
const silentLog = pino({ level: 'silent' });

const hasFailed = ({ status }: CheckResult): boolean => status === 'failed';

interface DoctorOptions extends CommandOptions {
  readonly writeConfig?: string;
}

/** The `doctor` command. Returns true if no check failed. It changes nothing in the directory. */
export async function doctor(options: DoctorOptions): Promise<boolean> {
  const { writeConfig: path, json } = options;
  if (path !== undefined) assertFileDoesNotExist(path);
  const checks: CheckResult[] = [];
  const pendingChecks = runChecks(options);
  let step = await pendingChecks.next();
  for (; !step.done; step = await pendingChecks.next()) {
    checks.push(step.value);
    if (!json) await printLines(formatCheckResult(step.value));
  }
  const ok = !checks.some(hasFailed);
  const configProposal = ok ? step.value : undefined;
  const written =
    path !== undefined && configProposal ? writeConfig(path, options, checks, configProposal) : [];
  await printLines(
    json
      ? formatJson({ ok, checks: checks.map(checkResultAsJson), written })
      : ['', formatSummary(checks), ...written.map((writtenPath) => `Wrote ${writtenPath}`)],
  );
  if (path !== undefined && !configProposal)
    printToStderr(`${path} was not written, because a check failed.`);
  return ok;
}

async function* runChecks(options: DoctorOptions): CheckStream<ConfigProposal | undefined> {
  const settings = applyLdifOption(readCheckedSettings(options), options);
  yield reportConfiguredSettings(listConfiguredSettings(options));
  if (settings.ldap && !(yield* checkServers(settings.ldap))) return undefined;
  const directory = await openDirectory(settings, options, silentLog);
  try {
    // The written file must work, so with --write-config the checks use the settings that the file
    // will contain.
    const fixes =
      options.writeConfig === undefined ? {} : await findRequiredSettings(directory, settings);
    const fixedSettings =
      options.writeConfig === undefined ? settings : readSettingsWithFixes(options, fixes);
    const configured = [
      ...listConfiguredSettings(options),
      ...Object.entries(fixes).map(([key, value]) => ({ key, value, origin: 'fix' })),
    ];
    const configProposal = yield* checkDirectory(directory, fixedSettings, configured);
    return configProposal && { ...configProposal, fixes };
  } catch (error) {
    if (!(error instanceof GatewayError || error instanceof SettingError)) throw error;
    const fix = { text: 'Correct this problem, and run "authz-graph doctor" again.' };
    yield {
      name: 'Directory',
      status: 'failed',
      tried: 'Reading the directory in the same way as the gateway.',
      saw: describeForOperator(error),
      fix,
    };
    return undefined;
  } finally {
    await directory.close();
  }
}

/** Checks each server URL. Returns true if at least one server can be read. */
async function* checkServers({ read, write }: LdapSettings): CheckStream<boolean> {
  let canRead = false;
  for (const server of write ? [read, write] : [read]) {
    for (const url of server.urls) {
      const results = await checkServer(server, url);
      yield* results;
      // LDAP replicas share passwords, so trying a wrong password on each could lock the account.
      if (results.some((result) => result.name === 'Bind' && hasFailed(result))) return false;
      canRead ||= server === read && !results.some(hasFailed);
    }
  }
  return canRead;
}

async function* checkDirectory(
  directory: Directory,
  settings: Settings,
  configured: readonly SettingWithOrigin[],
): CheckStream<Omit<ConfigProposal, 'fixes'> | undefined> {
  // `openDataSources` would throw at the first missing context, such as ou=Users. `discoverLayout`
  // does not, so the checks can report every missing context.
  const discovery = await discoverLayout(directory, settings.layout);
  const source = new GraphDirectory(directory, discovery.layout);
  const baseResult = await checkBase(source, settings);
  yield baseResult;
  if (hasFailed(baseResult)) return;
  const layout = listUnsetLayoutSettings(discovery, configured);
  yield reportLayoutSettings(layout);
  const contextResults = await checkContexts(source, settings);
  yield* contextResults;

  const providerLog = new ProviderLog();
  let session;
  try {
    session = await DirectorySession.open(settings, directory, providerLog.logger);
  } catch (error) {
    if (error instanceof SettingError && contextResults.some(hasFailed)) return;
    throw error;
  }
  try {
    const providerResults = await checkProviders(session.sources.providers, providerLog);
    yield* providerResults;
    if (providerResults.some(hasFailed)) return;
    const graph = yield* checkFullRead(session, settings);
    if (!graph) return;
    if (settings.ldap) yield* checkServerFeatures(session.sources.reads, graph, settings);
    else yield* checkExportAttributes(graph);
    // With a wrong layout, every member would be reported as a dangling member.
    if (contextResults.some(hasFailed)) return;
    const mappingProposal = await proposeRoles(source);
    yield checkRoles(graph, mappingProposal);
    yield* await checkFindings(source, graph, (await session.createView(graph)).viewer);
    return { unsetLayoutSettings: layout, mappingProposal, hasRoles: graph.count('role') > 0 };
  } finally {
    await session.sources.close();
  }
}

async function* checkFullRead(
  session: DirectorySession,
  { ldap }: Settings,
): CheckStream<StoreReader | undefined> {
  const { layout } = session.sources.reads;
  const checkInfo = {
    name: ldap ? 'Size limit' : 'Contents',
    tried: `Reading every entry under ${layout.base.text}.`,
  };
  try {
    const graph = await session.loadGraph();
    yield { ...checkInfo, status: 'ok', saw: `All entries were read: ${describeContents(graph)}.` };
    return graph;
  } catch (error) {
    if (!isDirectoryError(error, 'sizeLimit', 'timeout')) throw error;
    const advice = "Remove the server's size limit and time limit for the bind account.";
    const fix = removeLimitsFix(layout, advice, ldap?.read.account?.name);
    yield { ...checkInfo, status: 'failed', saw: error.diagnosis, fix };
    return undefined;
  }
}

async function* checkServerFeatures(
  source: GraphDirectory,
  graph: StoreReader,
  settings: Settings,
): CheckStream {
  yield await checkIndexes(source, graph.list('group'));
  yield await checkChangeFeed(source, settings);
  const overlays = await checkOverlays(source, settings);
  if (overlays) yield overlays;
  yield await checkDelegationSchema(source, settings);
  const writeDirectory = settings.ldap?.write && new LdapDirectory(settings.ldap.write, silentLog);
  try {
    yield await checkWriteRights(
      writeDirectory ?? source.directory,
      source.layout,
      graph,
      settings,
    );
  } finally {
    await writeDirectory?.close();
  }
}
