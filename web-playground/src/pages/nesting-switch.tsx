import type { ReactNode } from 'react';

interface Props {
  label: string;
  isOn: boolean;
  onChange: (isOn: boolean) => void;
}

export function NestingSwitch({ label, isOn, onChange }: Props): ReactNode {
  return (
    <fieldset className="segments" aria-label={label}>
      {[false, true].map((value) => (
        <label key={String(value)}>
          <input
            type="radio"
            name={label}
            checked={value === isOn}
            onChange={() => onChange(value)}
          />
          {value ? 'At any depth' : 'Direct'}
        </label>
      ))}
    </fieldset>
  );
}
