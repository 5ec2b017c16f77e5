#pragma once

#include "linalg/dense/decompositions.hpp"
