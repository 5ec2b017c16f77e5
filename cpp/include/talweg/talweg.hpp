#pragma once

#include <talweg/decomposition.hpp>
#include <talweg/least_squares.hpp>
#include <talweg/lp.hpp>
#include <talweg/minimize.hpp>
#include <talweg/model.hpp>
#include <talweg/monotone.hpp>
#include <talweg/mps.hpp>
#include <talweg/nl.hpp>
#include <talweg/nonsmooth.hpp>
#include <talweg/qp.hpp>
#include <talweg/solver.hpp>
#include <talweg/tomography.hpp>
