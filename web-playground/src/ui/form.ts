import type { SubmitEventHandler } from 'react';

/** The text of a form's field by its name, or '' if there is none. */
export type Fields = (name: string) => string;

export function onSubmit(use: (field: Fields) => void): SubmitEventHandler<HTMLFormElement> {
  return (event) => {
    event.preventDefault();
    const data = new FormData(event.currentTarget);
    use((name) => {
      const value = data.get(name);
      return typeof value === 'string' ? value : '';
    });
  };
}
