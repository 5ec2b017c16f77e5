/// Ctrl-C during a solve. Only the main thread sees the signal. Another thread may be given a
/// function that tells whether the main one has.
#pragma once

#include "gil.hpp"

namespace talweg::bindings {

/// The thread's own dictionary, which Python frees with the thread, holds that function.
inline pybind11::dict thread_dictionary() {
  return pybind11::reinterpret_borrow<pybind11::dict>(PyThreadState_GetDict());
}
inline constexpr const char* interrupt_key = "talweg.is_interrupted";

/// None removes it.
inline void interrupt_this_thread_when(const pybind11::object& is_interrupted) {
  thread_dictionary()[interrupt_key] = is_interrupted;
}

inline void raise_if_interrupted() {
  const GilHeld gil;
  if (PyErr_CheckSignals() != 0) throw pybind11::error_already_set();
  const pybind11::object is_interrupted = thread_dictionary().attr("get")(interrupt_key);
  if (is_interrupted.is_none() || !is_interrupted().cast<bool>()) return;
  PyErr_SetNone(PyExc_KeyboardInterrupt);
  throw pybind11::error_already_set();
}

}  // namespace talweg::bindings
