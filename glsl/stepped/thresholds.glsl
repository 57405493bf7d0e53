// From heights to u.
#ifndef THRESHOLDS_GLSL
#define THRESHOLDS_GLSL

// thresholds[k] is the lowest height of level k. There is one more than there are levels.
readonly buffer Thresholds { float thresholds[]; };

float quantise(float height) {
    int last = thresholds.length() - 2;
    float low = thresholds[0];
    int level = int(clamp((height - low) / (thresholds[last + 1] - low) * float(last + 1), 0.0, float(last)));
    // A device's division is not exact, so the estimate is corrected against the table.
    if (level > 0 && height < thresholds[level]) level--;
    else if (level < last && height >= thresholds[level + 1]) level++;
    float within = (height - thresholds[level]) / (thresholds[level + 1] - thresholds[level]);
    float below_next = uintBitsToFloat(floatBitsToUint(float(level + 1)) - 1);
    precise float u = min(float(level) + max(within, 0.0), below_next);
    return u;
}

#endif
