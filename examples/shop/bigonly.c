#include <stddef.h>

/* Indexes the orders of 100 or more. TOTAL is bytes 12-14, packed: 00 10 0C is 100. */
int BIGONLY(const char *xdfld, const unsigned char *pointer, size_t pointer_bytes,
            const unsigned char *source, size_t source_bytes)
{
    return source[11] > 0 || source[12] >= 0x10 ? 0 : 4;
}
