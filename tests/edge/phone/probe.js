/** A worker with the app's Python and storage, which a test can reach into. */

import { startPython } from "../../../edge/phone/app/python/python.js";
import { database } from "../../../edge/phone/app/storage/database.js";
import { Folders } from "../../../edge/phone/app/storage/folders.js";

self.probe = startPython({ network: true }).then((python) => ({
  python,
  database,
  folders: new Folders(python),
}));
