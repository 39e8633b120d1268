// The forms of the keys that say how a host is reached.
import { LOCAL } from '../../model/host.ts';
import { shown } from '../../model/suggest.ts';
import { HostList, sizeOf } from '../hosts.ts';
import { type Form, isNone, neededFile, path, refuse } from './common.ts';

export const MAX_HOPS = 8;

/** First hop first; empty for `none`. */
export function parseJump(text: string): string[] {
  if (isNone(text)) return [];
  const entries = text.split(',').map((entry) => entry.trim().replace(/^ssh:\/\//, ''));
  if (entries.length > MAX_HOPS) refuse(`${shown(text)} has more than the limit of ${MAX_HOPS} hops`);
  return entries.map((entry) => {
    if (entry === '') refuse(`${shown(text)} has an empty hop; write [user@]host[:port], joined by commas`);
    if (isNone(entry)) refuse('"none" cannot stand beside a hop; remove one of them');
    if (sizeOf(entry) > 1) refuse(`${shown(entry)} is several hosts; write each hop out, joined by commas`);
    const list = new HostList();
    list.add(entry);
    const [hop = entry] = list.hosts;
    return hop === LOCAL ? refuse('"local" is no bastion; to go through this machine\'s server, write localhost') : hop;
  });
}

export const jump: Form<string[]> = {
  label: 'hosts joined by commas, or `none`',
  show: (hops) => hops.join(', ') || 'none',
  read: parseJump,
};

export const agent = orOff({ ...path, label: 'socket' });

export const sshConfig = orOff({
  ...neededFile,
  read: (value, context) => (value === '/dev/null' ? value : neededFile.read(value, context)),
});

/** For a key whose absence means the usual place, so that `none` needs a value of its own. */
function orOff(form: Form<string>): Form<string | false> {
  return {
    label: `${form.label} or \`none\``,
    show: (value) => value || 'none',
    read: (value, context) => !isNone(value) && form.read(value, context),
  };
}
