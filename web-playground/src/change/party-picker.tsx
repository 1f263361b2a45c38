import { useState, type ReactNode } from 'react';
import { useGraph, useSession } from '../api/session.ts';
import { SuggestionsDocument } from '../generated/graphql.ts';
import type { Fields } from '../ui/form.ts';
import { Mark } from '../ui/node-link.tsx';
import { nameOf } from '../ui/nodes.ts';
import { useSettled } from '../ui/use-settled.ts';
import type { Party } from './change.ts';

export function pickedParty(field: Fields): Party {
  const kind = field('kind') === 'Group' ? 'Group' : 'User';
  return { kind, name: field('name').trim(), id: field('id') || undefined };
}

/** Suggests whom the caller may list, and takes any exact name: a system's admin may list nobody. */
export function PartyPicker(): ReactNode {
  const { me } = useSession();
  const [party, setParty] = useState<Party>({ kind: 'User', name: '' });
  const isUser = party.kind === 'User';
  const search = useSettled(party.name.trim());
  const { data } = useGraph(SuggestionsDocument, { search, isUser }, { keepPrevious: true });
  const suggestions = (isUser ? data?.users : data?.groups)?.nodes ?? [];

  return (
    <>
      <fieldset className="segments" aria-label="Kind">
        {(['User', 'Group'] as const).map((kind) => (
          <label key={kind}>
            <input
              type="radio"
              name="kind"
              value={kind}
              checked={kind === party.kind}
              onChange={() => setParty({ kind, name: '' })}
            />
            {kind}
          </label>
        ))}
      </fieldset>
      <label>
        <span>
          {isUser ? 'Username' : 'Group name'}{' '}
          {!me.seesEverything && <small>type it in full if it is not suggested</small>}
        </span>
        <input
          name="name"
          data-first
          required
          autoComplete="off"
          autoCapitalize="none"
          value={party.name}
          onChange={({ target }) => setParty({ kind: party.kind, name: target.value })}
        />
      </label>
      <input type="hidden" name="id" value={party.id ?? ''} />
      <ul className="suggestions" aria-label="Suggestions">
        {suggestions.map((node) => {
          const name = node.__typename === 'User' ? node.username : node.name;
          return (
            <li key={node.id}>
              <button
                type="button"
                aria-pressed={node.id === party.id}
                onClick={() => setParty({ kind: node.__typename, name, id: node.id })}
              >
                <Mark kind={node.__typename} name={nameOf(node)} />
                <strong>{nameOf(node)}</strong> <small>{isUser ? name : node.dn}</small>
              </button>
            </li>
          );
        })}
      </ul>
    </>
  );
}
