// The faults that read the same whichever SSH client meets them.
import { NotSent } from '../link.ts';

export function linkClosed(): NotSent {
  return new NotSent('the daemon has closed its connections');
}

export function stoppedWaiting(host: string): NotSent {
  return new NotSent(`stopped waiting for ${host}`);
}

export function unknownName(name: string, cause: string): NotSent {
  return new NotSent(`cannot find the host name ${name} (${cause}); check its spelling and the controller's DNS`);
}

export function connectionRefused(address: string): NotSent {
  return new NotSent(`${address} refused the connection; check the port, and that the SSH server is running`);
}

export function commandRefused(host: string): NotSent {
  return new NotSent(`${host} refused to run a command; check that the account may run commands`);
}
