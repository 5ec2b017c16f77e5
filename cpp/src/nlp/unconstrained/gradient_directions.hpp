#pragma once

#include "nlp/unconstrained/directions.hpp"
