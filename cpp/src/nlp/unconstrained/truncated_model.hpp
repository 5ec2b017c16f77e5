#pragma once

#include "nlp/unconstrained/trust_region_models.hpp"
