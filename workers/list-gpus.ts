// Prints how many devices --device auto may try. It runs as a process of its own, since a driver may crash or hang.
import { isGpu, usableDevices } from "../kernels/opencl/devices.js";

const devices = usableDevices(process.argv[2] === "single" ? "single" : "double");
console.log(devices.filter((device) => isGpu(device) || process.env.FITMILL_GPU).length);
