import { userInfo } from 'node:os';
import { MAX_HOPS } from '../../config/forms/connection.ts';
import { splitHost } from '../../model/host.ts';
import { NotSent, type Target } from '../link.ts';
import { addressVia } from '../ssh/address.ts';
import { namesUser } from './config-files.ts';
import { askSettings, type Settings } from './settings.ts';

/** A host as ssh's config resolves it, and the bastions before it. */
export interface Route {
  target: Target;
  settings: Settings;
  name: string;
  port: number;
  via: Route | null;
  address: string;
  hostKeyAlias: string | null;
}

export function routeOf(target: Target, signal: AbortSignal): Promise<Route> {
  /** `fallbackUser` is for the hops that `jump` names, if neither they nor the config name one. */
  async function resolve(stop: Target, fallbackUser: string | null, depth: number): Promise<Route> {
    if (depth > MAX_HOPS) throw new NotSent(`more than ${MAX_HOPS} hops; look for a loop in the config's ProxyJump`);
    const settings = await askSettings(stop, signal);
    const { connection } = stop;
    if (fallbackUser !== null && hasNoUser(stop, settings)) {
      return resolve({ ...stop, connection: { ...connection, user: fallbackUser } }, fallbackUser, depth);
    }
    const chain = connection.jump ?? configuredHops(stop, settings);
    const host = chain.at(-1)?.replace(/^ssh:\/\//, '');
    if (host === undefined) return assemble(stop, settings, null);
    // As with ProxyJump, the config says how the first hop is reached.
    const hop = { host, connection: { ...connection, user: null, jump: chain.length > 1 ? chain.slice(0, -1) : null } };
    return assemble(stop, settings, await resolve(hop, connection.jump && fallbackUser, depth + 1));
  }
  return resolve(target, target.connection.user, 0);
}

/** Equal for routes that can share a master. */
export function keyOf({ target, settings, via }: Route): string {
  return JSON.stringify([target, [...settings]]) + (via ? keyOf(via) : '');
}

function hasNoUser({ host, connection }: Target, settings: Settings): boolean {
  const { user, name } = splitHost(host);
  if (user !== null || connection.user !== null) return false;
  const { username } = userInfo();
  return settings.get('user') === username && !namesUser(connection, name, username);
}

/** `ssh -G` leaves the tokens of ProxyJump unfilled. */
function configuredHops({ host }: Target, settings: Settings): string[] {
  const tokens: Record<string, string | undefined> = {
    '%': '%',
    h: settings.get('hostname'),
    n: splitHost(host).name,
    p: settings.get('port'),
    r: settings.get('user'),
  };
  const hops = settings.get('proxyjump')?.split(',') ?? [];
  return hops.map((hop) => hop.replace(/%(.)/g, (whole, token: string) => tokens[token] ?? whole));
}

function assemble(target: Target, settings: Settings, via: Route | null): Route {
  const [name, port] = [settings.get('hostname') ?? '', Number(settings.get('port'))];
  const hostKeyAlias = settings.get('hostkeyalias') || null;
  return { target, settings, name, port, via, address: addressVia({ name, port }, via), hostKeyAlias };
}
