/** The host name that means the controller itself. */
export const LOCAL = 'local';

export const DEFAULT_SSH_PORT = 22;

/** A host's parts. Everywhere else a host is the string that `formatHost` makes. */
export interface HostParts {
  user: string | null;
  name: string;
  port: number | null;
}

/** `[user@]host[:port]`, with an IPv6 address in brackets when a port follows. */
export function formatHost({ user, name, port }: HostParts): string {
  const place = port === null ? name : `${name.includes(':') ? `[${name}]` : name}:${port}`;
  return user === null ? place : `${user}@${place}`;
}

/** The reverse of `formatHost`. It checks nothing: text from users goes through `config/hosts.ts` first. */
export function splitHost(host: string): HostParts {
  const at = host.lastIndexOf('@');
  const user = at < 0 ? null : host.slice(0, at);
  const place = host.slice(at + 1);
  const match = /^\[(.*)\](?::(\d+))?$/.exec(place) ?? /^([^:]*):(\d+)$/.exec(place);
  return { user, name: match?.[1] ?? place, port: match?.[2] === undefined ? null : Number(match[2]) };
}

/** `name:port`: the server behind a host, whichever account logs in. Host keys are remembered under it. */
export function addressOf(host: string): string {
  const { name, port } = splitHost(host);
  return formatHost({ user: null, name: name.toLowerCase(), port: port ?? DEFAULT_SSH_PORT });
}

export function isLoopback(name: string): boolean {
  return /^(localhost|::1|127(\.\d+){1,3})$/i.test(name);
}

/** The hosts that a person may mean by `text`: the user and the port can be left out. */
export function hostsNamed(text: string, hosts: string[]): string[] {
  if (hosts.includes(text)) return [text];
  return hosts.filter((host) => {
    const { user, name } = splitHost(host);
    const shortNames = [name, addressOf(host), ...(user === null ? [] : [`${user}@${name}`])];
    return shortNames.some((short) => short.toLowerCase() === text.toLowerCase());
  });
}

export interface HostKey {
  /** Such as `ssh-ed25519`. */
  type: string;
  /** The public key in base64, as in a known_hosts line. */
  key: string;
}

/** What the daemon knows of a server that it has tried to reach. */
export interface KnownHost {
  address: string;
  /** The key remembered at first contact; none for a host that known_hosts vouches for. */
  hostKey: HostKey | null;
  lastContactAt: number | null;
  /** Why the latest login failed; null when it worked. */
  lastError: string | null;
}
