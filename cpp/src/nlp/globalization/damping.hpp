#pragma once

#include "nlp/globalization/trust_region.hpp"
