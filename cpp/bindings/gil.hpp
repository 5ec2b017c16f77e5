/// Releasing and taking the GIL, also in a daemon thread.
///
/// Before 3.14, an exiting Python unwinds the stack of a thread that asks for the GIL. That aborts
/// inside a destructor, and elsewhere frees objects without the GIL. So such a thread is parked
/// until the process ends, as later versions of Python do.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <optional>
#include <thread>

namespace talweg::bindings {

void park_if_python_exits(const auto& take_gil) noexcept {
  try {
    take_gil();
  } catch (...) {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

class GilReleased {
 public:
  GilReleased() = default;
  GilReleased(const GilReleased&) = delete;
  GilReleased& operator=(const GilReleased&) = delete;
  ~GilReleased() {
    park_if_python_exits([&] { PyEval_RestoreThread(state_); });
  }

 private:
  PyThreadState* state_ = PyEval_SaveThread();
};

class GilHeld {
 public:
  GilHeld() {
    park_if_python_exits([&] { gil_.emplace(); });
  }

 private:
  std::optional<pybind11::gil_scoped_acquire> gil_;
};

}  // namespace talweg::bindings
