/** What a thread or process keeps from one step to the next: one instance of each class that a step asks for. */
export class ThreadMemory {
  private readonly instances = new Map<unknown, unknown>();

  of<Kept>(kind: new () => Kept): Kept {
    if (!this.instances.has(kind)) this.instances.set(kind, new kind());
    return this.instances.get(kind) as Kept;
  }
}
