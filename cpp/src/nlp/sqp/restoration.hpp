#pragma once

#include "nlp/sqp/feasibility_restoration.hpp"
