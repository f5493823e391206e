/* Findings in words, each under the path of what it concerns. */
#pragma once

#include "fsck/survey.h"

/*
 * Reports the findings of the stages in the set `stages`, which has bit (1 << stage) for each, and
 * with `remedies` what will be done about them.
 */
int describe_findings(struct survey *survey, unsigned stages, bool remedies);
