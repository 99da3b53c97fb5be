/** Runs the app's modules under Node for the tests: one JSON job on each line in, one answer on each line out. */

/* global Buffer, process */

import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";

import { Hearts } from "../../../edge/phone/app/daemon/hearts.js";
import { contractionEvent, stripForPage, traceForPage } from "../../../edge/phone/app/daemon/run.js";
import { Engine } from "../../../edge/phone/app/engine/engine.js";
import { Stream } from "../../../edge/phone/app/live/stream.js";
import { loadNetwork } from "../../../edge/phone/app/models/network.js";
import { FecgDecoder } from "../../../edge/phone/app/protocols/fecg.js";
import { MovesenseDecoder } from "../../../edge/phone/app/protocols/movesense.js";
import { runJobs } from "./run-jobs.js";

let network;
const bytes = (text) => new Uint8Array(Buffer.from(text, "base64"));
const newDecoder = (rate_hz) => (rate_hz ? new MovesenseDecoder(rate_hz) : new FecgDecoder());

const jobs = {
  async engine({ info, blocks, with_traces }) {
    network ??= await loadNetwork(readFileSync(process.argv[2]), readFileSync(process.argv[3]));
    const engine = new Engine(info, network);
    const parts = [];
    for (const [first_index, leads, flags] of blocks) {
      const samples = leads.map((lead) => new Float64Array(bytes(lead).buffer));
      parts.push(await engine.push({ first_index, samples, lead_off: flags.map(bytes) }));
    }
    parts.push(await engine.flush());
    return parts.map((part) => (with_traces ? part : { ...part, traces: [] }));
  },

  ...runJobs,
  contractionEvent,

  /** One second's results, as the page gets them. */
  show({ rates, uterine, trace: { fetal, heard } }) {
    const samples = Float64Array.from(fetal);
    const trace = { first_index: 0, fetal: samples, abdominal: samples, heard: Uint8Array.from(heard) };
    return { ...stripForPage({ rates, uterine }), ...traceForPage(trace) };
  },

  idle({ seconds }) {
    const hearts = new Hearts();
    for (const results of seconds) hearts.add(results);
    return hearts.idle_s;
  },

  decode({ movesense_hz, chunks }) {
    const decoder = newDecoder(movesense_hz);
    const packets = chunks.flatMap((chunk) => decoder.feed(bytes(chunk)));
    return { packets, discarded_bytes: decoder.discarded_bytes };
  },

  /** An arrival without bytes is a reconnection. */
  place({ movesense_hz, arrivals }) {
    let [decoder, stream] = [newDecoder(movesense_hz), null];
    const firsts = [];
    for (const [time_s, chunk] of arrivals) {
      if (!chunk) {
        decoder = newDecoder(movesense_hz);
        stream.reconnected();
      }
      for (const packet of decoder.feed(bytes(chunk))) {
        stream ??= new Stream(packet, decoder.counter_period);
        firsts.push(...stream.take(packet, time_s).map((block) => block.first_index));
      }
    }
    return firsts;
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const { job, ...input } = JSON.parse(line);
  let answer;
  try {
    answer = { result: await jobs[job](input) };
  } catch (error) {
    answer = { error: error.message, stack: error.stack };
  }
  console.log(JSON.stringify(answer, (_, value) => (ArrayBuffer.isView(value) ? Array.from(value) : value)));
}
