/* A model's terms come one after another, each a long chain of operations. GCC interleaves them only if asked, which
 * makes a fit of five peaks 7% faster. Before version 12 this pragma would also undo the command line's flags. */
#if defined(__GNUC__) && __GNUC__ >= 12 && !defined(__clang__)
#pragma GCC optimize("schedule-insns", "sched-pressure")
#endif
