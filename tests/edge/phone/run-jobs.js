/** The driver's jobs that store runs and read them back, on an IndexedDB in memory. */

/* global Buffer, process */

import "fake-indexeddb/auto";

import { readFileSync } from "node:fs";

import { Monitor } from "../../../edge/phone/app/daemon/monitor.js";
import { format } from "../../../edge/phone/app/format.js";
import { loadNetwork } from "../../../edge/phone/app/models/network.js";
import { requests } from "../../../edge/phone/app/runs/requests.js";
import { RunWriter } from "../../../edge/phone/app/runs/writer.js";

const bytes = (text) => new Uint8Array(Buffer.from(text, "base64"));
const floats = (text) => new Float64Array(bytes(text).buffer);
const [model, runtime, fonts] = process.argv.slice(2);
let runs = 0;

globalThis.fetch = async (name) => new Response(readFileSync(`${fonts}/${name}`));

export const runJobs = {
  /** Each of `pieces` is saved by itself. Returns the run's name. */
  async store({ info, origin, participant, pieces, complete, cut_s }) {
    const writer = new RunWriter(
      "belt",
      origin,
      "m",
      info,
      new Date(Date.UTC(2026, 2, 4, 21, 30, 15, runs++)),
    );
    writer.setParticipant(...participant);
    for (const [second, { blocks, events, ...results }] of pieces.entries()) {
      for (const { first_index, samples, lead_off } of blocks) {
        writer.addBlock({ first_index, samples: samples.map(floats), lead_off: lead_off.map(bytes) });
      }
      for (const trace of results.traces) {
        Object.assign(trace, {
          fetal: floats(trace.fetal),
          abdominal: floats(trace.abdominal),
          heard: bytes(trace.heard),
        });
      }
      writer.addResults(results);
      writer.summary.duration_s = Math.max(writer.summary.duration_s, results.rates.at(-1)?.time_s ?? 0);
      for (const event of events) writer.addEvent(event);
      writer.saveIfDue(second + 1);
      while (!writer.saved_all) await new Promise((resolve) => setTimeout(resolve));
    }
    if (complete) await writer.close(cut_s ?? undefined);
    return writer.summary.name;
  },

  /** Also counts the seconds of signal that were read from storage. */
  async request({ request, inputs }) {
    const { getAll } = IDBObjectStore.prototype;
    let signals_read = 0;
    IDBObjectStore.prototype.getAll = function (...range) {
      const reading = getAll.apply(this, range);
      reading.addEventListener(
        "success",
        () => (signals_read += reading.result.filter(({ raw }) => raw).length),
      );
      return reading;
    };
    const answer = await requests[request](...inputs).finally(
      () => (IDBObjectStore.prototype.getAll = getAll),
    );
    const file = answer instanceof Blob && Buffer.from(await answer.arrayBuffer()).toString("base64");
    return file ? { file } : { ...answer, signals_read };
  },

  /** Gives the worker's monitor its orders, and returns its updates without their waveforms. */
  async monitor({ orders }) {
    const updates = [];
    const monitor = new Monitor(
      () => loadNetwork(readFileSync(model), readFileSync(runtime)),
      ({ update }) => update && updates.push(structuredClone({ ...update, traces: [], average_beat: null })),
    );
    const began_s = 1e9 + 3600 * runs++;
    for (const [time_s, order] of orders) {
      await monitor.obey({
        ...order,
        bytes: bytes(order.bytes ?? ""),
        at_s: began_s + time_s,
        sent_s: time_s,
      });
    }
    return updates;
  },

  format: ({ phrases, fields }) => phrases.map((phrase) => format(phrase, fields)),
};
