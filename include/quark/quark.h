/* libquark: time-series learning with a quantum reservoir. Include this header alone.
 *
 * Conventions
 * - A call that can fail returns a quark_status and, if `error` is not NULL, says why there.
 * - Outputs come first. They belong to the caller, are NULL after a failure, and are released by
 *   their type's _free function, which accepts NULL. What a getter returns is lent by its parent.
 * - An option struct starts with its own size, so that it can grow. Set it up with its _init
 *   function, passing sizeof the struct. NULL in place of options or a context means the defaults.
 * - The library never prints or exits. A handle may be read from many threads at once; a
 *   quark_run belongs to one thread at a time.
 */
#ifndef QUARK_QUARK_H
#define QUARK_QUARK_H

#include <quark/capacity.h>
#include <quark/common.h>
#include <quark/compare.h>
#include <quark/external.h>
#include <quark/fit.h>
#include <quark/model.h>
#include <quark/paper.h>
#include <quark/result.h>
#include <quark/run.h>
#include <quark/series.h>

#endif
