/* An Orbit Ephemeris Message in the key-value form of CCSDS 502.0-B-2. */
#ifndef BK_IO_OEM_OEM_H
#define BK_IO_OEM_OEM_H

#include "transfer/survey.h"

#include <stdio.h>

/* The format needs a centre and axes that a reader knows. */
bool bk_oem_suits(const bk_transfer *transfer);
/* The message is the text of all stretches in order. */
void bk_write_oem(const bk_flight *flight, const bk_stretch *stretch, FILE *stream);

#endif
