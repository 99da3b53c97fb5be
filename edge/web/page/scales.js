/** The scales that the live strip and the viewer share. */

export const [LOW_BPM, HIGH_BPM] = [50, 210]; // a cardiotocograph's paper
export const UTERINE_TOP = 100;
const [STEP_DOWN_BPM, STEP_UP_BPM] = [20, 40]; // coarse, so that the scale seldom changes: 30, and 250 to 330

/**
 * The usual scale, widened to hold every rate.
 * @param {number | null} lowest
 * @param {number | null} highest
 * @returns {[number, number]}
 */
export function bpmRange(lowest, highest) {
  const below = Math.max(0, LOW_BPM - (lowest ?? LOW_BPM));
  const above = Math.max(0, (highest ?? HIGH_BPM) - HIGH_BPM);
  return [
    Math.max(0, LOW_BPM - STEP_DOWN_BPM * Math.ceil(below / STEP_DOWN_BPM)),
    HIGH_BPM + STEP_UP_BPM * Math.ceil(above / STEP_UP_BPM),
  ];
}
