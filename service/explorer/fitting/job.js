// Runs one operation as a job, with progress, and stops it on request.

import { call, Problem } from "../api.js";

const POLL_MS = 250;
const MOST_MISSED_POLLS = 20;

const pause = () => new Promise((resolve) => setTimeout(resolve, POLL_MS));

/** Gives the job's address and result, or null once `signal` has stopped it on the server. */
export async function runJob(operation, request, signal, report) {
  // This call is never aborted: without the id, the job could not be stopped.
  let job = await call("v1/jobs", { body: { operation, request } });
  const address = `v1/jobs/${job.id}`;
  let missed = 0;
  while (!signal.aborted && ["accepted", "running"].includes(job.status)) {
    report(job);
    await pause();
    try {
      job = await call(address, { signal });
      missed = 0;
    } catch (problem) {
      // Jobs outlive a restart of the server, so a few unanswered polls are not the end.
      const passing = problem.status === 0 || problem.status >= 500;
      if (!signal.aborted && (!passing || ++missed > MOST_MISSED_POLLS)) throw problem;
    }
  }
  if (signal.aborted) {
    await call(address, { method: "DELETE" });
    return null;
  }
  if (job.error) throw new Problem(job.error.detail, job.error.errors);
  const result = await call(`${address}/result`);
  return signal.aborted ? null : { address, result };
}
