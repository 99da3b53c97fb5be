/** The entry of the worker that reads stored runs, so that a night's report holds up neither the page nor a run. */

import { messageOf } from "../../web/page/dom.js";
import { requests } from "./runs/requests.js";

onmessage = async ({ data: [request, ...inputs], ports: [reply] }) => {
  try {
    reply.postMessage({ answer: await Reflect.get(requests, request)(...inputs) });
  } catch (error) {
    reply.postMessage({ error: messageOf(error) });
  }
};
