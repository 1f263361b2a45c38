import { DirectoryError, isDirectoryError } from '../directory-error.ts';
import type { Search } from '../directory.ts';
import type { Entry } from '../entry.ts';
import { malformedMessageError, OCTETS } from './ber-cursor.ts';
import type { LdapClientConnection } from './connection.ts';
import { readControl } from './reply.ts';
import { CriticalControl, LDAP_OID } from './requests.ts';
import type { Searcher } from './searcher.ts';

/** With this flag, DirSync returns what the account may read, and needs no replication right. */
const OBJECT_SECURITY = 1;
const MAX_ANSWER_BYTES = 2 ** 20;

/** Asks Active Directory's DirSync control for changes, and remembers where the last answer ended. */
export class DirSyncCursor {
  readonly #connection: LdapClientConnection;
  readonly #searcher: Searcher;
  readonly #search: Search;
  #cookie: Buffer = Buffer.alloc(0);

  constructor(connection: LdapClientConnection, searcher: Searcher, search: Search) {
    this.#connection = connection;
    this.#searcher = searcher;
    this.#search = search;
  }

  /** The first call yields every object of the domain. Later calls yield the changed objects. */
  async *readChanges(): AsyncGenerator<Entry> {
    for (let hasMore = true; hasMore;) {
      const control = new CriticalControl(LDAP_OID.dirSync, (writer) => {
        writer.startSequence();
        writer.writeInt(OBJECT_SECURITY);
        writer.writeInt(MAX_ANSWER_BYTES);
        writer.writeBuffer(this.#cookie, OCTETS);
        writer.endSequence();
      });
      const { entries, done } = await this.#searcher
        .searchOnce(this.#connection, this.#search, control)
        .catch((error: unknown) => {
          // The server has accepted the control before, so it refuses only this cookie.
          if (this.#cookie.length === 0 || !isDirectoryError(error, 'unsupported')) throw error;
          const diagnosis = `${this.#connection.url} no longer accepts its DirSync cookie. A full reload follows.`;
          throw new DirectoryError('staleCookie', diagnosis, error);
        });
      const answer = readControl(done, LDAP_OID.dirSync);
      if (!answer) throw malformedMessageError();
      hasMore = answer.integer() !== 0;
      answer.integer();
      this.#cookie = Buffer.from(answer.bytes());
      yield* entries;
    }
  }
}
