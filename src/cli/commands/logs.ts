import type { RunProgress } from '../../http/v2/types.ts';
import { connect } from '../daemon/client.ts';
import { bytePrinter, jsonFormat, linePrinter, markAttempts, type Printer, textFormat } from '../live/printers.ts';
import { watchRun } from '../live/watch.ts';
import type { GlobalOptions } from '../options.ts';
import { colour, paintRemark } from '../output.ts';

interface Options extends GlobalOptions {
  follow?: boolean;
  host?: string;
  attempt?: number;
  timestamps?: boolean;
}

export async function logs(options: Options, job: string, id: number | 'latest'): Promise<void> {
  await watchRun(await connect(options), {
    run: { job, id },
    query: { host: options.host, attempt: options.attempt, follow: options.follow === true },
    printerFor: (run) => choosePrinter(options, run),
  });
}

function choosePrinter(options: Options, run: RunProgress): Printer {
  if (options.json) return linePrinter(jsonFormat);
  const printer = textPrinter(options, run);
  return options.attempt === undefined ? markAttempts(printer, paintRemark) : printer;
}

function textPrinter({ host, timestamps = false }: Options, run: RunProgress): Printer {
  const labels = host === undefined && run.hostCount > 1;
  const lines = linePrinter(textFormat({ labels, timestamps, colour }));
  if (labels || timestamps) return lines;
  return bytePrinter({ stdout: !process.stdout.isTTY, stderr: !process.stderr.isTTY }, lines);
}
