export interface Credentials {
  token?: string;
  /** Why there is no token, if that needs saying. */
  notice?: string;
}

const KEY = 'authz-graph:token';
/** The link that `authz-graph explore` prints. */
const TOKEN_LINK = /^#token=([\w-]+)$/;

/** The token lasts as long as the tab. Signing out also forgets what was typed into GraphiQL. */
export function keepToken(token: string | undefined): void {
  if (token) sessionStorage.setItem(KEY, token);
  else sessionStorage.clear();
}

/** What this tab had before a reload, or what a link or the identity provider has brought. */
export async function restoreCredentials(): Promise<Credentials> {
  // Pasted into an open playground, such a link changes only the hash and loads nothing.
  addEventListener('hashchange', () => {
    if (TOKEN_LINK.test(location.hash)) location.reload();
  });
  const linked = TOKEN_LINK.exec(location.hash)?.[1];
  if (linked) {
    keepToken(linked);
    history.replaceState(null, '', '#/');
  } else if (new URLSearchParams(location.search).has('state')) {
    try {
      const { finishOidc } = await import('./oidc.ts');
      keepToken(await finishOidc());
    } catch (error) {
      const cause = error instanceof Error ? error.message : String(error);
      return { token: storedToken(), notice: `Single sign-on failed: ${cause}` };
    }
  }
  return { token: storedToken() };
}

function storedToken(): string | undefined {
  return sessionStorage.getItem(KEY) ?? undefined;
}
