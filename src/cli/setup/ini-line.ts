import { ambiguousSemicolon } from '../../config/ini/value-shape.ts';

const ESCAPES: Record<string, string> = { '\\': '\\\\', '"': '\\"', '\n': '\\n', '\t': '\\t' };

/** `key = value`, in quotes only where the config would otherwise read something else. */
export function iniLine(key: string, value: string): string {
  if (readsBackBare(key, value)) return `${key} = ${value}`;
  return `${key} = "${value.replace(/[\\"\n\t]/g, (char) => ESCAPES[char] ?? char)}"`;
}

function readsBackBare(key: string, value: string): boolean {
  if (/^$|^[\s"#]|[\s\\]$|\p{Cc}/u.test(value)) return false;
  if (key === 'command') return ambiguousSemicolon(` ${value}`) === null;
  return !/["#;]/.test(value) && !(key === 'env' && /=[\s']/.test(value));
}
