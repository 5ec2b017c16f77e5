#pragma once

#include <talweg/minimize.hpp>
#include <talweg/qp.hpp>
