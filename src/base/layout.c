/* An option struct's size tells which fields its caller knew, so a new field must change the size:
 * no public struct may have a gap that QUARK_PADDING does not fill. */
#if __SIZEOF_POINTER__ == 8
#pragma GCC diagnostic error "-Wpadded"
#endif

#include <quark/quark.h>
