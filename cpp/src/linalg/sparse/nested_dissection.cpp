#include "linalg/sparse/nested_dissection.hpp"

#ifdef TALWEG_HAS_METIS

#include <metis.h>
#include <pthread.h>

#include <array>
#include <chrono>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <future>
#include <mutex>

namespace talweg::detail {
namespace {

// In tenths of the mean degree. Denser rows would spoil every cut, and are eliminated last.
constexpr idx_t metis_dense_row_factor = 200;
// In thousandths, how far a part may exceed half. Twice the default finds smaller cuts: on cubes
// of 3e4 and 1e5 points it saves a fifth to a quarter of the flops.
constexpr idx_t metis_imbalance = 400;

/// METIS seeds and draws from `rand`, and reports errors to itself by SIGABRT and SIGTERM, whose
/// handlers it replaces and puts back without their flags. All these belong to the whole process.
/// So one call at a time borrows them, and returns them as they were.
class BorrowedProcessState {
 public:
  BorrowedProcessState()
      // In glibc, `rand` draws from the state that `initstate` exchanges.
      : users_random_state_(
            initstate(1, reinterpret_cast<char*>(random_state_.data()), sizeof(random_state_))) {
    sigaction(SIGABRT, nullptr, &on_abort_);
    sigaction(SIGTERM, nullptr, &on_terminate_);
  }
  BorrowedProcessState(const BorrowedProcessState&) = delete;
  BorrowedProcessState& operator=(const BorrowedProcessState&) = delete;
  ~BorrowedProcessState() {
    sigaction(SIGABRT, &on_abort_, nullptr);
    sigaction(SIGTERM, &on_terminate_, nullptr);
    setstate(users_random_state_);
  }

  /// METIS's handler would take a SIGTERM from outside for an error of its own, and crash. It
  /// raises none on valid input, so the user's can go back early. False until METIS has replaced
  /// it.
  [[nodiscard]] bool return_sigterm() const {
    struct sigaction current{};
    sigaction(SIGTERM, nullptr, &current);
    if (current.sa_handler == on_terminate_.sa_handler) return false;
    sigaction(SIGTERM, &on_terminate_, nullptr);
    return true;
  }

 private:
  static std::mutex& turn() {
    static std::mutex mutex;
    // A child process would never see the end of a call that was running at its fork.
    [[maybe_unused]] static const int is_registered =
        pthread_atfork([] { mutex.lock(); }, [] { mutex.unlock(); }, [] { mutex.unlock(); });
    return mutex;
  }

  std::scoped_lock<std::mutex> lock_{turn()};
  std::array<std::int32_t, 32> random_state_{};
  char* users_random_state_;
  struct sigaction on_abort_{}, on_terminate_{};
};

}  // namespace

bool has_nested_dissection() { return true; }

Ordering nested_dissection(const SparseMatrix& upper) {
  const SparseMatrix whole = upper.selfadjointView<Eigen::Upper>();
  std::vector<idx_t> starts{0};
  std::vector<idx_t> neighbours;
  neighbours.reserve(whole.nonZeros());
  for (Index j = 0; j < whole.cols(); ++j) {
    for (SparseMatrix::InnerIterator entry(whole, j); entry; ++entry) {
      if (entry.row() != j) neighbours.push_back(idx_t(entry.row()));
    }
    starts.push_back(idx_t(neighbours.size()));
  }
  if (neighbours.empty()) return {};

  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());  // with a fixed seed
  options[METIS_OPTION_PFACTOR] = metis_dense_row_factor;
  options[METIS_OPTION_UFACTOR] = metis_imbalance;
  auto size = idx_t(whole.cols());
  std::vector<idx_t> order(size);
  std::vector<idx_t> places(size);

  const BorrowedProcessState borrowed;
  // Deferred only if no thread is available.
  std::future status = std::async(std::launch::async | std::launch::deferred, [&] {
    return METIS_NodeND(&size, starts.data(), neighbours.data(), nullptr, options.data(),
                        order.data(), places.data());
  });
  while (status.wait_for(std::chrono::microseconds(100)) == std::future_status::timeout) {
    if (borrowed.return_sigterm()) break;
  }
  if (status.get() != METIS_OK) return {};
  return {order.begin(), order.end()};
}

}  // namespace talweg::detail

#else

namespace talweg::detail {

bool has_nested_dissection() { return false; }

Ordering nested_dissection(const SparseMatrix& /*upper*/) { return {}; }

}  // namespace talweg::detail

#endif
