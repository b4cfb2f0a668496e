/* The whole interface. */
#ifndef BIRKHOFF_BIRKHOFF_H
#define BIRKHOFF_BIRKHOFF_H

#include <birkhoff/about.h>
#include <birkhoff/cases.h>
#include <birkhoff/draft.h>
#include <birkhoff/grid.h>
#include <birkhoff/problem.h>
#include <birkhoff/result.h>
#include <birkhoff/solve.h>
#include <birkhoff/status.h>
#include <birkhoff/study.h>

#endif
