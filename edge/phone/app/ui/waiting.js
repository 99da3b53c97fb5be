/** @param {number} seconds */
export const sleep = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

/**
 * Web Bluetooth puts no limit on any of its waits.
 * @template T
 * @param {number} seconds
 * @param {Promise<T>} work
 * @returns {Promise<T>}
 */
export function within(seconds, work) {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error("timed out")), 1000 * seconds);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
