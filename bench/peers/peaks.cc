// Fits a workload with Ceres; compile it with -DPARAMETERS=n. bench/peers.ts describes the arguments and the output.
#include <ceres/ceres.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <string>
#include <vector>

constexpr int kParameters = PARAMETERS;
constexpr int kPeaks = kParameters / 4;

// One residual block for the whole spectrum, which spares Ceres its overhead for each block.
class SpectrumResiduals : public ceres::CostFunction {
 public:
  SpectrumResiduals(const double* x, int points) : x_(x) {
    set_num_residuals(points);
    mutable_parameter_block_sizes()->push_back(kParameters);
  }

  void set_spectrum(const double* y) { y_ = y; }

  bool Evaluate(double const* const* blocks, double* residuals, double** jacobians) const override {
    const double* p = blocks[0];
    double* jacobian = jacobians ? jacobians[0] : nullptr;
    if constexpr (kParameters == 4) return EvaluateLorentzian(p, residuals, jacobian);
    for (int i = 0; i < num_residuals(); ++i) {
      residuals[i] = p[kParameters - 2] + p[kParameters - 1] * x_[i] - y_[i];
      if (!jacobian) continue;
      jacobian[(i + 1) * kParameters - 2] = 1;
      jacobian[(i + 1) * kParameters - 1] = x_[i];
    }
    for (int first = 0; first < 4 * kPeaks; first += 4) {
      AddPeak(p + first, residuals, jacobian ? jacobian + first : nullptr);
    }
    return true;
  }

 private:
  bool EvaluateLorentzian(const double* p, double* residuals, double* jacobian) const {
    const double scale = 2 / p[2];
    for (int i = 0; i < num_residuals(); ++i) {
      const double u = (x_[i] - p[1]) * scale, lorentz = 1 / (1 + u * u);
      residuals[i] = p[0] * lorentz + p[3] - y_[i];
      if (!jacobian) continue;
      double* row = jacobian + 4 * i;
      row[0] = lorentz;
      row[1] = 2 * p[0] * scale * u * lorentz * lorentz;
      row[2] = row[1] * u / 2;
      row[3] = 1;
    }
    return true;
  }

  void AddPeak(const double* p, double* residuals, double* jacobian) const {
    const double ampli = p[0], x0 = p[1], scale = 2 / p[2], alpha = p[3];
    for (int i = 0; i < num_residuals(); ++i) {
      const double u = (x_[i] - x0) * scale;
      // Further out the Gaussian is below 2^-64 of its height, so the call can be saved.
      const double gauss = u * u < 64 ? std::exp2(-u * u) : 0;
      const double lorentz = 1 / (1 + u * u);
      const double shape = alpha * gauss + (1 - alpha) * lorentz;
      residuals[i] += ampli * shape;
      if (!jacobian) continue;
      double* row = jacobian + i * kParameters;
      row[0] = shape;
      row[1] = 2 * ampli * scale * u * (alpha * M_LN2 * gauss + (1 - alpha) * lorentz * lorentz);
      row[2] = row[1] * u / 2;
      row[3] = ampli * (gauss - lorentz);
    }
  }

  const double* x_;
  const double* y_ = nullptr;
};

std::vector<double> ReadDoubles(const char* path) {
  std::ifstream file(path, std::ios::binary | std::ios::ate);
  std::vector<double> numbers(file.tellg() / sizeof(double));
  file.seekg(0).read(reinterpret_cast<char*>(numbers.data()), numbers.size() * sizeof(double));
  return numbers;
}

int main(int, char** argv) {
  const std::vector<double> numbers = ReadDoubles(argv[1]);
  const int points = std::stoi(argv[3]);
  const double* x = numbers.data() + kParameters;
  std::vector<double> chi2((numbers.size() - kParameters) / points - 1);

  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_NORMAL_CHOLESKY;
  options.function_tolerance = std::stod(argv[4]);
  // The starts are good, so full Gauss-Newton steps from the outset save Ceres about a tenth of its time.
  options.initial_trust_region_radius = 1e9;
  options.logging_type = ceres::SILENT;

  // The problem is built once and pointed at each spectrum in turn.
  double parameters[kParameters];
  auto* residuals = new SpectrumResiduals(x, points);
  ceres::Problem problem;
  problem.AddResidualBlock(residuals, nullptr, parameters);

  double best_seconds = INFINITY;
  for (int round = 0; round < std::stoi(argv[5]); ++round) {
    const auto began = std::chrono::steady_clock::now();
    for (size_t row = 0; row < chi2.size(); ++row) {
      std::copy_n(numbers.data(), kParameters, parameters);
      residuals->set_spectrum(x + (row + 1) * points);
      ceres::Solver::Summary summary;
      ceres::Solve(options, &problem, &summary);
      chi2[row] = 2 * summary.final_cost;
    }
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - began;
    best_seconds = std::min(best_seconds, taken.count());
  }

  std::printf("{\"seconds\": %.9f, \"chi2\": [", best_seconds);
  for (size_t row = 0; row < chi2.size(); ++row) std::printf("%s%.17g", row ? ", " : "", chi2[row]);
  std::puts("]}");
}
