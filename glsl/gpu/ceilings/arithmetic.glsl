// The same arithmetic for a compute and a fragment shader: four independent chains of fused multiply-adds.

// The host gives the factor, so that no compiler can work the result out.
layout(push_constant) uniform Arithmetic {
    uint rounds;
    float factor;
} arithmetic;

#define ADVANCE a = fma(a, k, m); b = fma(b, k, m); c = fma(c, k, m); d = fma(d, k, m);

// A round is 128 multiply-adds.
float long_sum(float seed) {
    vec4 k = vec4(arithmetic.factor), m = vec4(seed);
    vec4 a = seed + vec4(0.0, 1.0, 2.0, 3.0), b = a + 4.0, c = a + 8.0, d = a + 12.0;
    for (uint done = 0; done < arithmetic.rounds; done++) {
        ADVANCE ADVANCE ADVANCE ADVANCE ADVANCE ADVANCE ADVANCE ADVANCE
    }
    return dot(a + b + c + d, vec4(1.0));
}
