/** @param {number} seconds */
export const sleep = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

/**
 * Neither Web Bluetooth nor storage puts a limit on any of its waits.
 * @template T
 * @param {number} seconds
 * @param {Promise<T>} work
 * @returns {Promise<T>}
 */
export function within(seconds, work, why = "timed out") {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(why)), 1000 * seconds);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
