#pragma once

#include "linalg/dense/dense_kernels.hpp"
