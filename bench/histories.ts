import type { Client } from "@temporalio/client";

type History = Awaited<ReturnType<ReturnType<Client["workflow"]["getHandle"]>["fetchHistory"]>>;

/** The history of a workflow, then those of its children and of the runs that it continued as, each before its own. */
export async function historiesBelow(
  client: Client,
  workflowId: string,
  runId?: string,
): Promise<{ workflowId: string; history: History }[]> {
  const history = await client.workflow.getHandle(workflowId, runId).fetchHistory();
  const all = [{ workflowId, history }];
  for (const event of history.events ?? []) {
    const child = event.childWorkflowExecutionStartedEventAttributes?.workflowExecution;
    const next = event.workflowExecutionContinuedAsNewEventAttributes?.newExecutionRunId;
    if (child?.workflowId) all.push(...(await historiesBelow(client, child.workflowId, child.runId ?? undefined)));
    if (next) all.push(...(await historiesBelow(client, workflowId, next)));
  }
  return all;
}
